version: v2
clean: true
inputs:
  - directory: ../../proto
    paths: [../../proto/rollway/v1]
plugins:
  - local: node_modules/.bin/protoc-gen-es
    out: generated
    opt: [target=dts, json_types=true]
