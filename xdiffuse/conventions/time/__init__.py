"""Time stamps and their intervals: the axis, periods, time zones and the interval coordinates."""
