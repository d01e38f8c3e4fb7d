"""The stages on files: each names its output by content, and can build it in any process."""
