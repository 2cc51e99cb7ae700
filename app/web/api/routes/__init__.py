"""One module for each part of the API. `app.web.api.application` lists them."""
