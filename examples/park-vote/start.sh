#!/usr/bin/env bash
# Runs the whole application on a new local chain, until Ctrl-C. Its settings, keys and logs are in .local.
set -euo pipefail
cd "$(dirname "$0")"

for tool in geoclaim anvil cast forge jq openssl; do
    command -v $tool >/dev/null || { echo "$tool is not on PATH: README.md says what to install." >&2; exit 1; }
done
[ -d node_modules ] || { echo "Run \`npm install\` first, as README.md says." >&2; exit 1; }

# Anvil's first two funded keys. Everyone knows them, so never use them on a real chain.
CREATOR_KEY=0xac0974bec39a17e36ba4a6b4d238ff944bacb478cbed5efcae784d7bf4f2ff80
RELAYER_KEY=0x59c6995e998f97a5a0044966f0945389dc9e86dae88c7a8412f4603b6b78690d
CREATOR=$(cast wallet address $CREATOR_KEY)

rm -rf .local && mkdir -m 700 .local
export GEOCLAIM_CONFIG=.local/geoclaim.toml
trap 'kill $(jobs -p) 2>/dev/null; wait' EXIT
trap exit INT TERM

# Waits until the server that was started last says where it listens, and prints that URL. $1 is its log.
url_in() {
    until grep -qs 'Listening on' "$1"; do
        kill -0 $! 2>/dev/null || { cat "$1" >&2; return 1; }
        sleep 0.1
    done
    echo "http://$(grep 'Listening on' "$1" | grep -o '127[0-9.:]*')"
}

echo "Starting a chain, and deploying geoclaim with a forwarder…"
anvil --port 0 >.local/anvil.log 2>&1 &
ETH_RPC_URL=$(url_in .local/anvil.log)
export ETH_RPC_URL
geoclaim setup --out .local/keys >/dev/null
geoclaim deploy --keys .local/keys --forwarder --private-key $CREATOR_KEY --json >.local/deployment.json
REGISTRY=$(jq -r .registry .local/deployment.json)
FORWARDER=$(jq -r .forwarder .local/deployment.json)

echo "Placing a drop on the park, and deploying the contract…"
ISSUER_KEY=0x$(openssl rand -hex 32)
DROP=$(geoclaim drop create --name "Made-up Park" --area park.geojson --repeat-every 10m \
    --issuer "$(cast wallet address "$ISSUER_KEY")" --private-key $CREATOR_KEY --json | jq -r .drop)
CHOICES=3 # page/index.html names them.
CONTRACT=$(forge create ParkVote --broadcast --private-key $CREATOR_KEY --json \
    --constructor-args "$REGISTRY" "$CREATOR" "$DROP" "$FORWARDER" $CHOICES | jq -r .deployedTo)

echo "Starting the relayer and the backend…"
openssl rand -hex 32 >.local/jwt.secret
cat >>$GEOCLAIM_CONFIG <<END

[serve]
listen = "127.0.0.1:0"
sponsor = ["$CREATOR"]
allow_call = ["$CONTRACT"]

[serve.login]
secret_file = "jwt.secret"
audience = "authenticated"
claims_per_day = 5
END
geoclaim serve --private-key $RELAYER_KEY >.local/relayer.log 2>&1 &
RELAYER_URL=$(url_in .local/relayer.log)

npx vite build --logLevel warn
STAFF_KEY=$(openssl rand -hex 16)
export ISSUER_KEY CONTRACT DROP RELAYER_URL STAFF_KEY JWT_SECRET_FILE=.local/jwt.secret
echo "The chain is at $ETH_RPC_URL, the relayer at $RELAYER_URL, and the contract at $CONTRACT."
node backend/server.js &
wait $!
