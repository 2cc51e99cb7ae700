"""This package runs the jobs that happen outside a request. `app.worker.worker` lists them."""
