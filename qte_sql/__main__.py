from qte_sql._cli import main

raise SystemExit(main())
