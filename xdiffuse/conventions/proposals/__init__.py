"""What the time stamps stand for: each kind of evidence proposes a ``Timing``, and ``choice`` picks one."""
