"""The nightly job, and the files that it delivers."""
