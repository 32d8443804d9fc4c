# Needs the Dask operator, the image of deploy/docker, and a claim `quakecast-data` that all pods
# can write (ReadWriteMany).
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: quakecast
spec:
  scheduler:
    spec:
      automountServiceAccountToken: false
      containers:
        - name: scheduler
          image: quakecast:local
          args: [dask, scheduler, --no-dashboard]
          ports:
            - {name: tcp-comm, containerPort: 8786, protocol: TCP}
            - {name: http-dashboard, containerPort: 8787, protocol: TCP}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          resources:
            requests: {cpu: "1", memory: 2Gi}
    service:
      type: ClusterIP
      selector: {dask.org/cluster-name: quakecast, dask.org/component: scheduler}
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm, protocol: TCP}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard, protocol: TCP}
  worker:
    replicas: 4
    spec:
      automountServiceAccountToken: false
      securityContext: {fsGroup: 1000}
      containers:
        - name: worker
          image: quakecast:local
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --no-dashboard]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: data, mountPath: /data}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: quakecast-data}
---
# A scheduler runs any code that it is sent. Only these pods may reach it, or its workers.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: quakecast
spec:
  podSelector:
    matchLabels: {dask.org/cluster-name: quakecast}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {dask.org/cluster-name: quakecast}
        - podSelector:
            matchLabels: {app.kubernetes.io/name: quakecast-campaign}
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator}
