from .cli._main import as_process

raise SystemExit(as_process())
