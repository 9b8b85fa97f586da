"""Pair sums of a catalogue: pseudo-spectra and correlation functions."""
