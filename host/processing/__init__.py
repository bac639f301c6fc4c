"""Signal processing that calibration, review, properties and the report share."""
