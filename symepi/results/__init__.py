"""The frozen records that an analysis gives. Their fields are the keys of the JSON."""
