"""Bodies that are a product of small simplices, cut by a few linking equations."""
