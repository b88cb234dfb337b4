#!/usr/bin/env bash
# One Apache Kafka broker in KRaft mode, on loopback and in the foreground. Needs Java 17 and Maven.
#
#   local-kafka.sh fetch                            resolve the jars pinned in pom.xml
#   local-kafka.sh start [DIR [PORT [PROPERTIES]]]  PROPERTIES is a file that overrides the settings
#   local-kafka.sh run CLASS [ARGUMENT...]          one of Kafka's tools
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

java=(java -cp "$jars/*" -Xmx1g -Dorg.slf4j.simpleLogger.defaultLogLevel=warn)
short_lived=(-XX:TieredStopAtLevel=1 -XX:+UseSerialGC)

start() {
  local dir=${1:-.hazardline/kafka} port=${2:-9092}
  local controller=${KAFKA_CONTROLLER_PORT:-$((port + 1))}
  mkdir -p "$dir"
  cat - "${3:-/dev/null}" >"$dir/server.properties" <<PROPERTIES
process.roles=broker,controller
node.id=1
log.dirs=$dir/data
listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://127.0.0.1:$controller
controller.listener.names=CONTROLLER
controller.quorum.voters=1@127.0.0.1:$controller
auto.create.topics.enable=false
offsets.topic.replication.factor=1
offsets.topic.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
group.initial.rebalance.delay.ms=0
PROPERTIES
  if [[ ! -f $dir/data/meta.properties ]]; then
    "${java[@]}" "${short_lived[@]}" kafka.tools.StorageTool format \
      --config "$dir/server.properties" --cluster-id hazardlineLocalKafka0w
  fi
  echo "Broker: 127.0.0.1:$port"
  exec "${java[@]}" -XX:+UseG1GC -XX:MaxGCPauseMillis=20 kafka.Kafka "$dir/server.properties"
}

case ${1:-} in
  fetch) fetch ;;
  start) fetch && start "${@:2}" ;;
  run) fetch && exec "${java[@]}" "${short_lived[@]}" "${@:2}" ;;
  *) sed -n '2,6s/^# \?//p' "$0" >&2 && exit 2 ;;
esac
