"""Results to files and tables: in bounded memory, and never half a file under the output's name.

`formats` has one module for each format, `target` is the one way to all of them, and `output` is where they go.
Nothing is imported here, so that the command line starts quickly.
"""
