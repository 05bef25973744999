version: v2
lint:
  use:
    - STANDARD
    - COMMENTS
breaking:
  use:
    - FILE
  except:
    - FILE_SAME_GO_PACKAGE # the first release had none, so no Go code can depend on it
