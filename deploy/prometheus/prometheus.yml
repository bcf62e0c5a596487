# A whole configuration for one bridge. In an existing one, add the rule file and the job.
global:
  evaluation_interval: 10s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: upsbridge # alerts.yml knows the bridge by this name
    scrape_interval: 10s
    static_configs:
      # To scrape by a name that is not the bridge's host name, list it under `http.hosts`.
      - targets: ["127.0.0.1:8080"]
    # If `http` has a password:
    # basic_auth: {username: prometheus, password_file: /etc/prometheus/upsbridge-password}
