"""Each module here holds the routes of one part of the API.

`app.web.api.application` lists them.
"""
