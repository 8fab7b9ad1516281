"""The drop folder and its store: submissions, what stands, and the monthly editions."""
