"""Bodies that cut through cells: from their keys or their files to closed surfaces."""
