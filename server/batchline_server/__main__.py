from batchline_server.cli import main

main()
