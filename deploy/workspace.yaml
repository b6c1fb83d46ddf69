# Where the daemon and the web server find the code server.
load_from:
  - grpc_server:
      location_name: studies
      socket: /run/wearable/code
