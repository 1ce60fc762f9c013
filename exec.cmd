@rem `npm start` begins with `exec`, so that SIGTERM reaches the demo and not a shell. Windows has no `exec` but this.
@%*
