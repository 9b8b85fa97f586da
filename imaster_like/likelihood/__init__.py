"""The likelihood of a data set, free of any sampling framework."""
