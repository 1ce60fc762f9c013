# The admin and a worker for the blog in examples/javascript, on PostgreSQL, Redis and S3.
# docs/deployment.md says how to set the four secrets, and how to put your own models in.

x-app: &app
  build: .
  environment:
    DATABASE_URL: postgres://cloner:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/cloner
    REDIS_URL: redis://redis:6379
    S3_ENDPOINT: http://s3:9000
    S3_REGION: us-east-1
    S3_BUCKET: uploads
    S3_ACCESS_KEY_ID: cloner
    S3_SECRET_ACCESS_KEY: ${S3_SECRET_ACCESS_KEY:?set it in .env}
    ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
    ADMIN_SECRET: ${ADMIN_SECRET:?set it in .env}
    ADMIN_BACKGROUND_ROWS: ${ADMIN_BACKGROUND_ROWS:-}

x-service: &service
  <<: *app
  restart: unless-stopped
  # Time for running copies to finish.
  stop_grace_period: 2m
  depends_on:
    setup: { condition: service_completed_successfully }
    redis: { condition: service_healthy }
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:3000/health').then((answer) => process.exit(answer.ok ? 0 : 1))"]
    interval: 10s
    timeout: 5s
    start_period: 30s

services:
  admin:
    <<: *service
    command: [sequelize-cloner, serve, --models, examples/javascript/models.js, --port, '3000', --no-worker]
    ports: ['127.0.0.1:${PORT:-3000}:3000']

  worker:
    <<: *service
    command: [sequelize-cloner, worker, --models, examples/javascript/models.js, --health-port, '3000']

  setup:
    <<: *app
    command: [node, examples/compose/setup.js]
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }
      s3: { condition: service_healthy }

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: cloner
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ['postgres:/var/lib/postgresql/data']
    healthcheck:
      # Over TCP: the server that first creates the database listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cloner]
      interval: 3s
      retries: 20

  redis:
    image: redis:7-bookworm
    restart: unless-stopped
    # Queued jobs must outlive a restart, and never be evicted.
    command: [redis-server, --appendonly, 'yes', --maxmemory-policy, noeviction]
    volumes: ['redis:/data']
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 3s
      retries: 20

  s3:
    image: rustfs/rustfs:1.0.0-rc.2
    restart: unless-stopped
    environment:
      RUSTFS_ACCESS_KEY: cloner
      RUSTFS_SECRET_KEY: ${S3_SECRET_ACCESS_KEY:?set it in .env}
    volumes: ['s3:/data']
    healthcheck:
      test: [CMD, curl, --fail, --silent, 'http://127.0.0.1:9000/health']
      interval: 3s
      retries: 20

volumes:
  postgres:
  redis:
  s3:
