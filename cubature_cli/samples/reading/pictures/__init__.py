"""FITS, TIFF, PNG and PGM files -> frames of pixels, with the numbers that the camera stored.

Each reader lists a file's frames from its headers alone. A frame is unpacked only when it is wanted, and
after its size has been checked.
"""
