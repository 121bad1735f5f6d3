# docker build -t tinysse .
# docker run -p 1983:1983 -e TINYSSE_PUBLISH_KEY tinysse
FROM node:22-bookworm-slim AS build
WORKDIR /source
COPY package.json package-lock.json .npmrc ./
RUN npm ci
COPY . .
RUN npm run build && mkdir /data

FROM debian:bookworm-slim
COPY --from=build /source/dist/tinysse /usr/local/bin/tinysse
COPY --from=build --chown=nobody:nogroup /data /data
USER nobody
WORKDIR /data
ENV TINYSSE_LISTEN=0.0.0.0:1983
EXPOSE 1983
ENTRYPOINT ["tinysse"]
