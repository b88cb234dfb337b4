apiVersion: 1
providers:
  - name: hazardline
    type: file
    options:
      path: /etc/grafana/dashboards
