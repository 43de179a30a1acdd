from router_agent.cli import main

raise SystemExit(main())
