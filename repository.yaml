# Lets Home Assistant take this repository as a store. The add-on is in deploy/home-assistant/addon.
name: upsbridge
