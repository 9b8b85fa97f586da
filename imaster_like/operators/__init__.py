"""Linear maps between spectra, correlation functions and bands. Arrays in, arrays out."""
