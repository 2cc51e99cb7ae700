"""Work that happens outside a request. `app.worker.worker` lists the jobs."""
