"""From a request to a cleaned series: download, gather, describe the columns and clean."""
