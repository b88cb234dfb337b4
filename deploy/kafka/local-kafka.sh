#!/usr/bin/env bash
# Apache Kafka in KRaft mode, on loopback and in the foreground. Needs Java 17 and Maven.
#
#   local-kafka.sh fetch                               resolve the jars pinned in pom.xml
#   local-kafka.sh start [DIR [PORT [PROPERTIES]]]     one broker, on PORT and the port after it
#   local-kafka.sh cluster [DIR [PORT [PROPERTIES]]]   three brokers, on the six ports from PORT
#   local-kafka.sh broker N [DIR [PORT [PROPERTIES]]]  only broker 1, 2 or 3 of that cluster
#   local-kafka.sh run CLASS [ARGUMENT...]             one of Kafka's tools
#
# PROPERTIES is a file that overrides the settings. KAFKA_SMALL=1 trades speed for a quick start.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
jars=$here/jars

fetch() {
  cmp -s "$here/pom.xml" "$jars/pom.xml" && return
  rm -rf "$jars"
  mvn -B -q -f "$here/pom.xml" -DoutputDirectory="$jars" \
    org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies >&2
  cp "$here/pom.xml" "$jars/pom.xml"
}

java=(java -cp "$jars/*" -Dorg.slf4j.simpleLogger.defaultLogLevel=warn)
small=(-Xmx512m -XX:TieredStopAtLevel=1 -XX:+UseSerialGC)
tuning=(-Xms1g -Xmx1g -XX:+UseG1GC -XX:MaxGCPauseMillis=20)
[[ -z ${KAFKA_SMALL:-} ]] || tuning=("${small[@]}")

# serve ID DIR PORT CONTROLLER_PORT VOTERS REPLICAS PROPERTIES
serve() {
  local dir=$2 replicas=$6
  mkdir -p "$dir"
  cat - "$7" >"$dir/server.properties" <<PROPERTIES
process.roles=broker,controller
node.id=$1
log.dirs=$dir/data
listeners=PLAINTEXT://127.0.0.1:$3,CONTROLLER://127.0.0.1:$4
controller.listener.names=CONTROLLER
controller.quorum.voters=$5
auto.create.topics.enable=false
offsets.topic.replication.factor=$replicas
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=$replicas
transaction.state.log.num.partitions=1
transaction.state.log.min.isr=$((replicas / 2 + 1))
group.initial.rebalance.delay.ms=0
log.cleaner.dedupe.buffer.size=16777216
PROPERTIES
  if [[ ! -f $dir/data/meta.properties ]]; then
    "${java[@]}" "${small[@]}" kafka.tools.StorageTool format \
      --config "$dir/server.properties" --cluster-id hazardlineLocalKafka0w
  fi
  echo "Broker: 127.0.0.1:$3 (process $BASHPID)"
  exec "${java[@]}" "${tuning[@]}" kafka.Kafka "$dir/server.properties"
}

start() {
  local dir=${1:-.hazardline/kafka} port=${2:-9092}
  local controller=${KAFKA_CONTROLLER_PORT:-$((port + 1))}
  serve 1 "$dir" "$port" "$controller" "1@127.0.0.1:$controller" 1 "${3:-/dev/null}"
}

broker() {
  local id=$1 dir=${2:-.hazardline/cluster} port=${3:-9092}
  local voters="1@127.0.0.1:$((port + 3)),2@127.0.0.1:$((port + 4)),3@127.0.0.1:$((port + 5))"
  serve "$id" "$dir/$id" $((port + id - 1)) $((port + id + 2)) "$voters" 3 "${4:-/dev/null}"
}

cluster() {
  # They are killed, since the last of a quorum cannot shut down in order. Kafka recovers its logs.
  trap 'kill -KILL $(jobs -p) 2>/dev/null' EXIT
  for id in 1 2 3; do broker "$id" "$@" & done
  wait
}

case ${1:-}:${2:-} in
  fetch:*) fetch ;;
  start:* | cluster:* | broker:[123]) fetch; "$@" ;;
  run:*) fetch && exec "${java[@]}" "${small[@]}" "${@:2}" ;;
  *) sed -n '2,10s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
