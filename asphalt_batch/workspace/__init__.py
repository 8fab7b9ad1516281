"""The monthly routine: the inbox, the store of submissions, and the published editions."""
