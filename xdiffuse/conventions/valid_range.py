"""The valid ranges of irradiance and altitude, the usual codes for missing values, and the allowance for rounding."""

#: In W m-2. A value outside this range counts as missing.
LOWEST, HIGHEST = -50.0, 2500.0
#: In metres: below the shore of the Dead Sea, and above Mount Everest.
LOWEST_GROUND, HIGHEST_GROUND = -500.0, 9000.0
#: These are masked before units are converted, after which they could pass for a sensor's offset at night.
MISSING_CODES = (-99.0, -99.9, -999.0, -999.9, -9999.0, -9999.9, -99999.0)
#: Codes of loggers and of integer types, in addition to 9999, 99999 and so on.
HIGH_CODES = (6999, 7999, 8888, 32766, 32767, 65534, 65535, 2**31)
#: In W m-2, how far below zero rounding may take a differenced value. GFS rounds its running means to 10, and
#: differencing multiplies that by 6.
ROUNDING = {"total": 20.0, "mean": 100.0}
