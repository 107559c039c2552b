"""Files and other libraries' frames to pandas, and back. Nothing here knows any statistics."""
