services:
  orbitrim:
    build: .
    image: orbitrim
    ports:
      - "${ORBITRIM_PUBLISHED_ON:-127.0.0.1}:8000:8000"
    environment:
      # Published beyond loopback, the service will not start without a key.
      - ORBITRIM_PUBLISHED_ON=${ORBITRIM_PUBLISHED_ON:-127.0.0.1}
      # The others pass through from the shell or from .env, where they are set.
      - ORBITRIM_API_KEY
      - ORBITRIM_WORKERS
      - ORBITRIM_QUEUE_SIZE
      - ORBITRIM_DEFAULT_BUDGET_S
      - ORBITRIM_MAX_BUDGET_S
      - ORBITRIM_MAX_BODY_BYTES
      - ORBITRIM_UPLOAD_TIMEOUT_S
      - ORBITRIM_MAX_CANDIDATES
      - ORBITRIM_MAX_SPAN_DAYS
      - ORBITRIM_DATA_DIR=/tables
      - ORBITRIM_ARCHIVE_DIR  # Set it to /archive to keep a record.
    volumes:
      - ./tables:/tables:ro
      - archive:/archive
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    init: true
    restart: unless-stopped
    stop_grace_period: 310s  # The longest budget, so that running plans finish.

volumes:
  archive:
