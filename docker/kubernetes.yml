# The API and its workers, on a Postgres that you provide. Push the image, name it below, and:
#
#   kubectl create secret generic taktd --from-literal=database-url=postgres://… --from-literal=api-keys=…
#   kubectl apply -f docker/kubernetes.yml
#
# The secret may also hold monitor-keys and read-keys.
apiVersion: v1
kind: Service
metadata:
  name: taktd
spec:
  selector: {app.kubernetes.io/name: taktd, app.kubernetes.io/component: api}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: taktd-api
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: taktd, app.kubernetes.io/component: api}
  template:
    metadata:
      labels: {app.kubernetes.io/name: taktd, app.kubernetes.io/component: api}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      # The Service would otherwise add variables of its own that start with TAKTD_.
      enableServiceLinks: false
      containers:
        - name: api
          image: taktd:0.1.0
          args: [serve, --workers, "0", --log-format, json]
          env:
            - name: TAKTD_DATABASE_URL
              valueFrom: {secretKeyRef: {name: taktd, key: database-url}}
            - name: TAKTD_API_KEYS
              valueFrom: {secretKeyRef: {name: taktd, key: api-keys}}
            - name: TAKTD_MONITOR_KEYS
              valueFrom: {secretKeyRef: {name: taktd, key: monitor-keys, optional: true}}
            - name: TAKTD_READ_KEYS
              valueFrom: {secretKeyRef: {name: taktd, key: read-keys, optional: true}}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          readinessProbe: {httpGet: {path: /readyz, port: http}, timeoutSeconds: 5}
          resources:
            # taktd takes the memory limit as its budget. This one admits the largest instance that
            # the default limits allow; with less, that is refused.
            requests: {cpu: 500m, memory: 1Gi}
            limits: {memory: 4Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: taktd-worker
spec:
  replicas: 2
  selector:
    matchLabels: {app.kubernetes.io/name: taktd, app.kubernetes.io/component: worker}
  template:
    metadata:
      labels: {app.kubernetes.io/name: taktd, app.kubernetes.io/component: worker}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      containers:
        - name: worker
          image: taktd:0.1.0
          args: [worker, --workers, "1", --log-format, json]
          env:
            - name: TAKTD_DATABASE_URL
              valueFrom: {secretKeyRef: {name: taktd, key: database-url}}
          ports:
            - {name: http, containerPort: 8080}
          startupProbe: {httpGet: {path: /healthz, port: http}, periodSeconds: 2, failureThreshold: 60}
          livenessProbe: {httpGet: {path: /healthz, port: http}, timeoutSeconds: 5}
          resources:
            # A job's default number of threads follows the CPU limit. The memory is enough to
            # search for a repair of the largest instance.
            requests: {cpu: "4", memory: 1Gi}
            limits: {cpu: "4", memory: 6Gi}
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
