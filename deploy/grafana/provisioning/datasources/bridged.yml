apiVersion: 1
datasources:
  - name: Prometheus for bridged
    type: prometheus
    access: proxy
    url: http://localhost:9090
    jsonData:
      timeInterval: 15s # the scrape interval
