"""Every parameter, declared once: type, default, unit, range and one line of help."""
