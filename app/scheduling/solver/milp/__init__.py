"""This package holds the mixed-integer programs, which are built with PuLP and solved by HiGHS."""
