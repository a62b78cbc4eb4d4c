"""Generated SOFA files, and the catalogue of measured HRTFs."""
