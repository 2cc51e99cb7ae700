"""The mixed-integer models, written with PuLP and solved by HiGHS."""
