"""The formats that have pages: Word and PDF."""
