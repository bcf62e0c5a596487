#!/usr/bin/env bash
# Checks the page's script, opens the page in Chromium, and has Prometheus read the metrics.
source "$(dirname "$0")/../lib.sh"

need_packages chromium prometheus
command -v npm >/dev/null || need_packages nodejs npm

tools=$INTEROP_TOOLS/page
if ! cmp -s src/outputs/http/page/package-lock.json "$tools/installed"; then
    mkdir -p "$tools"
    cp src/outputs/http/page/package{,-lock}.json "$tools"
    npm ci --prefix "$tools" --ignore-scripts --no-audit --no-fund --loglevel error
    cp src/outputs/http/page/package-lock.json "$tools/installed"
fi
PATH=$tools/node_modules/.bin:$PATH NODE_PATH=$tools/node_modules npm run --prefix src/outputs/http/page --silent check

interop --numprocesses 3 test_http_page.py test_http_history.py test_http_servers.py test_http_prometheus.py
