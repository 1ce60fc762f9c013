FROM node:22-bookworm-slim AS package
WORKDIR /source
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts
COPY . .
RUN npm pack --pack-destination /tmp

# An app that has installed the package, with the drivers and the optional packages beside it.
FROM node:22-bookworm-slim
ENV NODE_ENV=production PATH=/app/node_modules/.bin:$PATH
WORKDIR /app
COPY --from=package /tmp/sequelize-cloner-*.tgz /tmp/
RUN npm install --ignore-scripts /tmp/sequelize-cloner-*.tgz \
      sequelize@6 pg@8 mariadb@3 mysql2@3 @aws-sdk/client-s3@3 bullmq@6 ioredis@5 \
    && npm cache clean --force
COPY examples ./examples
USER node
# Inside a container, loopback would be out of everybody's reach.
ENV ADMIN_HOST=0.0.0.0 PORT=3000
EXPOSE 3000
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
  CMD ["node", "-e", "fetch(`http://127.0.0.1:${process.env.PORT}/health`).then((answer) => process.exit(answer.ok ? 0 : 1))"]
CMD ["sequelize-cloner", "serve", "--models", "/app/models"]
