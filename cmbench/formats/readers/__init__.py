"""One small reader for each kind of file. `recognise` picks one, and `layout` finds the vectors.

The rule: everything in a file is read as a number, or recognised for what it is, or reported.
"""
