from router_agent.control.cli import main

raise SystemExit(main())
