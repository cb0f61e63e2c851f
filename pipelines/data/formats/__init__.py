"""A reader for each kind of file. All give a `RawTable`."""
