# Beside this file, edit lesc.toml, write users.json and put the lab's files in data/. Then:
#   docker compose up --detach
# The port is published on loopback only, for the host's nginx (nginx.conf).
services:
  lesc:
    build: ..
    init: true
    restart: unless-stopped
    ports:
      - "127.0.0.1:5006:5006"
    environment:
      LESC_CONFIG: /config/lesc.toml
    volumes:
      - state:/state
      - ./lesc.toml:/config/lesc.toml:ro
      - ./users.json:/config/users.json:ro
      - ./data:/config/data:ro

volumes:
  state:
