# Lets Home Assistant take this repository as a store. Its one add-on is config.yml.
name: upsbridge
